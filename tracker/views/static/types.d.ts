// What the host sends. The pages' `parts` methods, in Python, make these.

export type Cue = "flat" | "sharp" | "in tune" | "beating" | "unsure";

export interface Common {
  clock: { heard: number; age: number };
  setup: { title: string; detail: string };
  message?: { warning: string; notice: string };
  refusal?: string;
}

export interface Choice {
  names: string[];
  chosen: number;
}

export interface Band {
  number: number;
  turns: number;
  speed: number;
  cents: number | null;
  brightness: number;
  listened: boolean;
}

export interface Live {
  time: number;
  note: string | null;
  degree: number | null;
  cents: number | null;
  f0: number | null;
  target_hz: number | null;
  uncertainty_cents: number | null;
  held: boolean;
  trace_cents: number | null;
  vibrato_hz: number | null;
  vibrato_cents: number | null;
  cue: Cue | null;
  lines: { cents: number }[];
  spread_cents: number | null;
  beat_hz: number | null;
  overpull_cents: number | null;
  capped: boolean;
  by_ear: boolean;
  sounding: boolean;
  bands: Band[];
  level_db: number;
}

export interface StringState {
  name: string;
  done: boolean;
  current: boolean;
  locked: boolean;
  cents: number | null;
  uncertainty_cents: number | null;
  cue: Cue | null;
}

export interface Key {
  key: number;
  name: string;
  place: number;
  black: boolean;
  labelled: boolean;
  measured: boolean;
  done: boolean;
  off: number | null;
  target: number | null;
  found: number | null;
  left: number | null;
}

export interface Piano {
  keys: Key[];
  key: { current: number | null; locked: boolean };
}

export interface Tuner extends Common, Partial<Piano> {
  setup: Common["setup"] &
    Record<"temperament" | "instrument" | "root" | "follow" | "damping", Choice> & {
      a4: number;
      tolerance: number;
      locked: string | null;
      switches: Record<string, boolean>;
    };
  live: Live;
  strings: StringState[];
}

export interface Survey extends Common, Piano {
  survey: {
    note: {
      name: string;
      hz: number;
      cents: number;
      stiffness: string;
      spread: number | null;
      partials: [number, number, boolean][];
    } | null;
    expected: string | null;
    found_a4: number | null;
    found_cents: number | null;
  };
  level_db: number;
}

export interface Pitch {
  f0: number | null;
  note: string | null;
  cents: number | null;
  level_db: number | null;
}

/** Its id, Hz and dB. */
export type Peak = [number, number, number];

export interface Frame {
  time: number;
  f0: number | null;
  peaks: Peak[];
}

export interface Peaks extends Common {
  setup: Common["setup"] & {
    low: number;
    high: number;
    grid: { name: string; hz: number; octave: boolean }[];
  };
  live?: Pitch & {
    window: string;
    window_ms: number;
    window_size: number;
    fft_size: number;
    tenths_db: number[];
    peaks: Peak[];
  };
  frames?: Frame[];
}

export interface Daemon extends Common {
  live: Pitch;
  health: { name: string; value: string; well: boolean }[];
}

/** What the page of a recording draws. Pitches are MIDI notes, and times are in seconds. */
export interface Drawing {
  image: string;
  imageSeconds: number;
  topKey: number;
  seconds: number;
  shownKeys: [number, number];
  a4: number;
  names: string[];
  pitches: string;
  stepsAKey: number;
  pitchSeconds: number;
  leapKeys: number;
  notes: [start: number, end: number, key: number, cents: number][];
  colours: { pitch: string; note: string };
}
