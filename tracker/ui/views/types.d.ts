// What the host sends. The pages' `parts` methods, in Python, make these.

export type Cue = "flat" | "sharp" | "in tune" | "beating" | "unsure";

export interface Common {
  clock: { heard: number; age: number };
  setup: { title: string; detail: string };
  message?: { warning: string; notice: string };
  refusal?: string;
  /** Only the app has several. The count changes whenever one is opened. */
  view?: { name: string; listens: boolean; count: number };
}

export type Show<State> = (state: State, changed: Partial<State>) => void;

export interface App extends Common {
  view: NonNullable<Common["view"]>;
  place: { mode: string; piano: string; step: number };
  input: { name: string; choices: string[]; trouble: string };
  input_db: number;
  own_strings: { kept: [name: string, strings: string][]; removed: string | null };
}

export interface Scale extends Record<"temperament" | "root" | "transpose", Choice> {
  a4: number;
  switches: Record<string, boolean>;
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
  number: number;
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
  key: { current: number | null; locked: boolean; wanted?: number | null };
}

export interface Tuner extends Common, Partial<Piano> {
  setup: Common["setup"] &
    Scale &
    Record<"instrument" | "follow" | "damping", Choice> & {
      tolerance: number;
      locked: string | null;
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
    wanted: string | null;
    enough: boolean;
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
  held: boolean;
  partials?: (Pitch & { db: number; ratio: number | null })[];
}

/** Its pitches are cents above MIDI note 0, and its times are seconds on the roll. */
export interface SungNote {
  start: number;
  end: number;
  name: string;
  target: number;
  cents: number;
  cue: Cue;
  vibrato: [cents: number, hz: number] | null;
}

export interface Sheet {
  start: number;
  /** 0 stands for no pitch. */
  pitches: number[];
  notes: SungNote[];
}

export interface Practice extends Common {
  setup: Common["setup"] & Scale;
  roll: { lines: [pitch: number, name: string][]; step_seconds: number; kept_seconds: number };
  live: { seconds: number; note: SungNote | null; level_db: number };
  tendencies: {
    note: string;
    degree: number | null;
    times: number;
    cents: number;
    uncertainty_cents: number | null;
    cue: Cue;
    sure: boolean;
  }[];
  controls: { drone_note: Choice; switches: Record<string, boolean>; was_reset: boolean };
  [sheet: `sheet${number}`]: Sheet;
}

export interface Pianos extends Common {
  pianos: { file: string; name: string; last_visit: string; measured: number; problem: string }[];
  most_upload_bytes: number;
}

export interface Plan extends Common, Piano {
  setup: Common["setup"] & Scale & { octaves: Choice };
  caution: string | null;
  pitch: {
    found_a4: number | null;
    cents: number | null;
    needs_raise: boolean;
    raised: number;
    tuned: number;
  };
  beats: { name: string; cents: number; beats: (number | null)[] }[];
  edition: number;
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
