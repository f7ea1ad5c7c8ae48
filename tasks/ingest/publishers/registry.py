"""The sources, in chains. Chains run side by side; within one, later sources are fallbacks."""

from collections.abc import Mapping

from tasks.ingest.fetching.contract import Source
from tasks.ingest.publishers import (
    antam_archive,
    bi_indicators,
    bi_kurs_page,
    bi_service,
    bis,
    cboe,
    dukascopy,
    ecb,
    eia,
    galeri24,
    gold_api,
    harga_emas_net,
    kontan,
    logam_mulia,
    pegadaian,
    wgc,
    xaus,
    yahoo,
)

CHAINS: Mapping[str, tuple[Source, ...]] = {
    "Antam": (
        logam_mulia.SOURCE,
        kontan.SOURCE,
        antam_archive.SOURCE,
        galeri24.BASE_PRICE,
        harga_emas_net.SOURCE,
    ),
    "Galeri24": (galeri24.SOURCE,),
    "Pegadaian savings": (pegadaian.SOURCE,),
    "Kurs Transaksi": (bi_service.KURS, bi_kurs_page.SOURCE),
    "JISDOR": (bi_service.JISDOR, bi_indicators.JISDOR),
    # Asked daily: a series fetched only in an emergency would be stale the rest of the time.
    "ECB rate": (ecb.SOURCE,),
    "inflation": (bi_indicators.INFLATION, bis.INFLATION),
    "policy rate": (bi_indicators.POLICY_RATE, bis.SOURCE),
    "LBMA PM": (wgc.LBMA_PM,),
    "spot gold": (wgc.SPOT, xaus.SPOT, gold_api.SOURCE, dukascopy.SOURCE),
    "futures close": (yahoo.SOURCE, xaus.SOURCE),
    "Brent oil": (eia.SOURCE,),
    "dollar index": (yahoo.DOLLAR_INDEX,),
    "VIX": (yahoo.VIX, cboe.SOURCE),
}
SOURCES: Mapping[str, Source] = {
    source.name: source for chain in CHAINS.values() for source in chain
}
