# A tag such as v0.1.0 makes a draft release, with a wheel and an archive for each platform.
name: release

on:
  push:
    tags: ["v[0-9]*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      matrix:
        include:
          - { runner: ubuntu-latest, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-latest, target: aarch64-apple-darwin }
          - { runner: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    env:
      TARGET: ${{ matrix.target }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: "2_28"
          args: --release --out wheels
      - name: Check the wheel, and pack its binary
        run: |
          python -m pip install wheels/*.whl
          test "$(cipherlint --version)" = "cipherlint ${GITHUB_REF_NAME#v}"
          cipherlint scan examples/shop-1.0.jar --fail-on never | grep hardcoded-key
          folder=cipherlint-$GITHUB_REF_NAME-$TARGET
          mkdir "$folder" release
          python -m zipfile --extract wheels/*.whl unpacked
          cp unpacked/*.data/scripts/cipherlint* README.md LICENSE-APACHE LICENSE-MIT "$folder"
          chmod +x "$folder"/cipherlint*
          tar -czf "release/$folder.tar.gz" "$folder"
          cp wheels/*.whl release
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: release

  draft:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: |
          sha256sum -- * >../SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes -- * ../SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
