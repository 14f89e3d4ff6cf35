name: cipherlint
description: Find misused cryptography in Java, other JVM and Android code
branding:
  icon: lock
  color: blue

inputs:
  paths:
    description: What to scan, one path on each line. By default, what cipherlint.toml says, or else the workspace.
    default: ""
  format:
    description: text, json, sarif, html, gitlab or github
    default: github
  output:
    description: The file for the report, in place of the log
    default: ""
  args:
    description: More options of `cipherlint scan`, separated by spaces
    default: ""

runs:
  using: composite
  steps:
    - id: source
      name: Identify this version
      shell: bash
      working-directory: ${{ github.action_path }}
      run: echo "hash=$(find Cargo.toml Cargo.lock crates -type f | sort | git hash-object --stdin-paths | git hash-object --stdin)" >>"$GITHUB_OUTPUT"
    - id: cache
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/cipherlint
        key: cipherlint-${{ runner.os }}-${{ runner.arch }}-${{ steps.source.outputs.hash }}
    - name: Build
      if: steps.cache.outputs.cache-hit != 'true'
      shell: bash
      working-directory: ${{ github.action_path }}
      run: cargo install --locked --path crates/cipherlint --root "$RUNNER_TEMP/cipherlint"
    # Saved here, as a scan with findings fails the job and would skip the usual saving at its end.
    - if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/cipherlint
        key: ${{ steps.cache.outputs.cache-primary-key }}
    - name: Scan
      shell: bash
      env:
        SCAN_PATHS: ${{ inputs.paths }}
        SCAN_FORMAT: ${{ inputs.format }}
        SCAN_OUTPUT: ${{ inputs.output }}
        SCAN_ARGS: ${{ inputs.args }}
      run: |
        command=("$RUNNER_TEMP/cipherlint/bin/cipherlint" scan --format "$SCAN_FORMAT")
        [ -z "$SCAN_OUTPUT" ] || command+=(--output "$SCAN_OUTPUT")
        set -f
        command+=($SCAN_ARGS --)
        set +f
        IFS=$'\n'
        command+=($SCAN_PATHS)
        "${command[@]}"
