name: Nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions: {}

# Two runs at once would both add to the same tip of the results branch.
concurrency: nightly

jobs:
  measure:
    runs-on: ubuntu-24.04
    permissions:
      contents: write # To push the results branch.
    outputs:
      site: ${{ steps.upload.outcome }}
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - run: .ci/nightly origin
        env:
          AVE_BENCH_MACHINE: github # Each runner has a new host name.
      # The pages show a benchmark that failed, so they are published then too.
      - id: upload
        if: ${{ !cancelled() && hashFiles('.asv/site/benchmarks/index.json') != '' }}
        uses: actions/upload-pages-artifact@v4
        with:
          path: .asv/site

  publish:
    needs: measure
    if: ${{ !cancelled() && needs.measure.outputs.site == 'success' }}
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write # Pages checks where a deployment comes from.
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v4
