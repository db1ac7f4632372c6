name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/test.yml

  release:
    needs: test
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - name: Check that the tag is the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - run: ./scripts/setup
      - run: . scripts/pnpm-on-path.sh && pnpm package --all
      - run: npm pack --pack-destination dist/standalone
      - name: Draft the release
        working-directory: dist/standalone
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          sha256sum -- *.tgz >> SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --generate-notes ./*.tar.gz ./*.tgz SHA256SUMS
