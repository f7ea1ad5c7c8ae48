# The deployments of `emas serve`, for a team with its own Prefect server:
#   prefect work-pool create emas --type process
#   prefect deploy --all
#   prefect worker start --pool emas --limit 1
# The worker needs emas installed and EMAS_HOME set. It runs the installed package, so nothing is pulled.
name: emas
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

deployments:
  - name: daily
    entrypoint: flows.daily.daily_flow
    schedules:
      - {cron: "0 6 * * *", timezone: Asia/Jakarta}
    work_pool: &pool
      name: emas

  - name: collect
    entrypoint: flows.daily.collect_flow
    schedules:
      - {cron: "30 10 * * *", timezone: Asia/Jakarta}
      - {cron: "30 19 * * *", timezone: Asia/Jakarta}
    work_pool: *pool

  - name: tune
    entrypoint: flows.tune.tune_flow
    schedules:
      - {cron: "0 12 * * 0", timezone: Asia/Jakarta}
    work_pool: *pool

  - name: refresh
    entrypoint: flows.refresh.refresh_flow
    schedules:
      - {cron: "10 5-23 * * 1", timezone: Asia/Jakarta}
      - {cron: "10 * * * 2-5", timezone: Asia/Jakarta}
      - {cron: "10 0-5,11 * * 6", timezone: Asia/Jakarta}
    work_pool: *pool
