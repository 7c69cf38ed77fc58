# What the scripts for other platforms share. It takes their first argument, and enters that folder.
project=$(realpath "$(dirname "$0")/../..")
mkdir -p "${1:?give a folder to work in}"
folder=$(realpath "$1")
shift
cd "$folder"

unpack() {
  for package in "$1"/*.deb; do dpkg-deb -x "$package" "$2"; done
}

install_project() {
  uv build -q --wheel --out-dir . "$project"
  uv pip install -q --only-binary :all: --reinstall-package qifft-tracker "$@" "$(ls -t ./*.whl | head -1)[test]"
}

# They run on the installed wheel, away from the checkout, and need no sound server or browser.
# The property tests are left out, as they take too long under emulation.
quick_tests() {
  rm -rf work
  mkdir work
  cp -r "$project"/{tests,benchmarks,pyproject.toml} work
  cd work
  true | ../python -m pytest -q -m "not hypothesis" tests/music tests/base/test_config.py \
    tests/cli/test_platforms.py tests/piano/test_{profile_commands,store}.py \
    tests/io/test_files.py tests/dsp/test_{fft,simd}.py "$@" 2>&1 | cat
}
