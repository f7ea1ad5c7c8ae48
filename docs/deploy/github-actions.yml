# Copy this to .github/workflows/emas.yml in your own copy of the repository.
# See docs/how-to/deploy.md.
name: emas

on:
  schedule:
    # The daily run, at 06:07 in Jakarta. Delete this line if something else starts it.
    - cron: "7 23 * * *"
    # A refresh at 10:37, which collects the prices that appear only after 10:00.
    - cron: "37 3 * * *"
  workflow_dispatch:
    inputs:
      command:
        description: The daily run, or a refresh
        type: choice
        options: [run, refresh]
        default: run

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
      COMMAND: ${{ inputs.command || (github.event.schedule == '37 3 * * *' && 'refresh' || 'run') }}
      EMAS_HOME: home
      # GitHub's schedules are reported to start 4 to 10 hours late.
      EMAS_SCHEDULE__MISSED_AFTER_HOURS: "12"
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
            --jq '.assets[] | select(.state == "uploaded") | .name | select(endswith(".duckdb"))' \
            | sort > "$RUNNER_TEMP/backups"
          newest=$(tail -n 1 "$RUNNER_TEMP/backups")
          if [ -n "$newest" ]; then
            gh release download "$RELEASE" --pattern "$newest" --dir "$RUNNER_TEMP"
            .venv/bin/emas restore "$RUNNER_TEMP/$newest"
          else
            echo "::notice::There is no saved warehouse, so this run starts a new one."
          fi

      # Backtest folds. They hold licensed prices, so they are kept in the draft too: anyone can read
      # a public repository's Actions cache. Losing them makes one run slower, and changes no forecast.
      - name: Restore the cache
        if: env.COMMAND == 'run'
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh release download "$RELEASE" --pattern cache.tar.gz --dir "$RUNNER_TEMP" \
            && tar -xzf "$RUNNER_TEMP/cache.tar.gz" -C "$EMAS_HOME" \
            || echo "::notice::There is no saved cache, so this run backtests afresh."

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
          .venv/bin/emas "$COMMAND" > /dev/null

      # A failed run is saved too, for its prices and alerts. The newest 14 backups are kept.
      - name: Save the home
        if: always() && steps.restore.outcome == 'success'
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          backup=$(.venv/bin/emas backup "$RUNNER_TEMP/new/")
          gh release upload "$RELEASE" "$backup"
          head -n -13 "$RUNNER_TEMP/backups" | xargs -r -n 1 gh release delete-asset --yes "$RELEASE"

      - name: Save the cache
        if: env.COMMAND == 'run'
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          tar -czf "$RUNNER_TEMP/cache.tar.gz" -C "$EMAS_HOME" cache \
            && gh release upload "$RELEASE" "$RUNNER_TEMP/cache.tar.gz" --clobber \
            || echo "::warning::The cache could not be saved."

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
