# Copy this to .github/workflows/emas.yml in your own copy of the repository.
# See docs/how-to/deploy.md.
name: emas

on:
  schedule:
    # 06:07 in Jakarta. GitHub delays jobs most on the hour.
    - cron: "7 23 * * *"
  workflow_dispatch:

# Two runs at once would each save a warehouse without the other's forecasts.
concurrency:
  group: emas
  cancel-in-progress: false

permissions: {}

defaults:
  run:
    shell: bash

jobs:
  forecast:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    permissions:
      contents: write
    env:
      EMAS_HOME: home
      # The step "Save the home" takes the backups.
      EMAS_BACKUP__EVERY_DAYS: "0"
      GH_REPO: ${{ github.repository }}
      # The draft release that keeps the warehouse. Only those who can push can see a draft.
      RELEASE: emas-home
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false

      - name: Install
        run: make install

      # Only backtest folds are cached. Losing them makes one run slower, and changes no forecast.
      - uses: actions/cache@v5
        with:
          path: home/cache
          key: emas-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: emas-

      # Any failure here stops the job, so that an empty warehouse never replaces a full one.
      - name: Restore the home
        id: restore
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          mkdir -p "$EMAS_HOME"
          if [ -f emas.toml ]; then cp emas.toml "$EMAS_HOME"; fi
          tags=$(gh release list --limit 1000 --json tagName --jq '.[].tagName')
          if ! grep -qx "$RELEASE" <<< "$tags"; then
            gh release create "$RELEASE" --draft --title "The warehouse: never publish or delete" --notes ""
          fi
          gh release view "$RELEASE" --json assets \
            --jq '.assets[] | select(.state == "uploaded") | .name' | sort > "$RUNNER_TEMP/backups"
          newest=$(tail -n 1 "$RUNNER_TEMP/backups")
          if [ -n "$newest" ]; then
            gh release download "$RELEASE" --pattern "$newest" --dir "$RUNNER_TEMP"
            .venv/bin/emas restore "$RUNNER_TEMP/$newest"
          else
            echo "::notice::There is no saved warehouse, so this run starts a new one."
          fi

      - name: Run
        timeout-minutes: 45
        env:
          EMAS_ALERTS__URLS: ${{ secrets.EMAS_ALERTS__URLS }}
          EMAS_ALERTS__HEARTBEAT_URL: ${{ secrets.EMAS_ALERTS__HEARTBEAT_URL }}
        run: |
          # A secret that is not set arrives empty, and would override emas.toml.
          [ -n "$EMAS_ALERTS__URLS" ] || unset EMAS_ALERTS__URLS
          [ -n "$EMAS_ALERTS__HEARTBEAT_URL" ] || unset EMAS_ALERTS__HEARTBEAT_URL
          # The log may be public, and the results hold prices that may not be passed on.
          .venv/bin/emas run > /dev/null

      # A failed run is saved too, for its prices and alerts. The newest seven backups are kept.
      - name: Save the home
        if: always() && steps.restore.outcome == 'success'
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          backup=$(.venv/bin/emas backup "$RUNNER_TEMP/new/")
          gh release upload "$RELEASE" "$backup"
          head -n -6 "$RUNNER_TEMP/backups" | xargs -r -n 1 gh release delete-asset --yes "$RELEASE"

      - name: Write the site
        run: .venv/bin/emas site site

      - uses: actions/upload-pages-artifact@v5
        with:
          path: site

  publish:
    needs: forecast
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
