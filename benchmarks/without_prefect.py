"""The work of `emas run --no-fetch --as-of DAY`, called directly in a plain process pool."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor


def main(day):
    # Imported here, so that the workers load only what their jobs need, as the flow's do.
    from schemas.clock import parse_as_of
    from schemas.home import Home
    from schemas.series import SELLING_PRICE_OF
    from schemas.settings import load_settings
    from tasks.forecast.diagnostics.exploration import explore
    from tasks.forecast.fingerprint import code_version
    from tasks.forecast.fits import storage
    from tasks.forecast.fits.assessment import assess
    from tasks.forecast.fits.fold_cache import keep_folds, recall_folds
    from tasks.forecast.fits.plan import plan_run
    from tasks.forecast.fits.training import train
    from tasks.forecast.tuning.chosen import ChosenParams
    from tasks.inform.monitoring.alerting import score_and_watch, update_live_alerts
    from tasks.inform.report.page import write_report
    from tasks.inform.running.retention import apply_retention
    from tasks.ingest.quality.stored_series import check_stored_series
    from warehouse.checks import append_quality_checks
    from warehouse.observations import read_spans
    from warehouse.runs import finish_run, start_run
    from warehouse.writer import open_writer

    home, as_of = Home.locate(), parse_as_of(day)
    settings = load_settings(home)
    with open_writer(home, settings) as writer:
        writer.prepare_to_publish()
        run = start_run(writer, "live", as_of, settings.to_record(), code_version())
        spans = read_spans(writer, {*settings.targets, *settings.drivers}, as_of)
        plan = plan_run(spans, settings, ChosenParams.load(writer, settings), as_of)
        quality = check_stored_series(writer, home, settings, spans, as_of)
        jobs = [recall_folds(home.cache, job) for target in plan.targets for job in target.jobs]
        with ProcessPoolExecutor(settings.workers, multiprocessing.get_context("spawn")) as pool:
            slow_first = sorted(jobs, key=lambda job: not job.model.is_slow)
            futures = {id(job): pool.submit(train, job) for job in slow_first}
            explored = list(pool.map(explore, [t.history.panel(as_of) for t in plan.targets]))
        fits = [storage.Fit(job, futures[id(job)].result()) for job in jobs]
        for fit in fits:
            keep_folds(home.cache, fit.job, fit.outcome)
        assessed = {}
        with writer.transaction():
            append_quality_checks(writer, run.run_id, quality)
            storage.store_fits(writer, run.run_id, fits)
            for target, exploration in zip(plan.targets, explored, strict=True):
                name = target.target
                trained = {fit.job.model.name: fit.outcome for fit in fits if fit.target == name}
                assessed[name] = assess(target, trained, assessed.get(SELLING_PRICE_OF.get(name)))
                storage.store_exploration(writer, run.run_id, name, exploration)
                storage.store_assessment(writer, run, assessed[name])
            update_live_alerts(writer, run, score_and_watch(writer, run, spans, settings))
            finish_run(writer, run)
        apply_retention(writer, home, settings.retention)
        writer.publish()
        write_report(writer, home, settings.language)


if __name__ == "__main__":
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    main(sys.argv[1])
