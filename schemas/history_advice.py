"""Where a user can get the history that a target needs before it can be forecast."""

_PUBLIC_COPIES = {"antam_sell": "antam_sell.json", "antam_buyback": "antam_buy.json"}


def advise_on_history(series: str) -> str:
    own_file = f"`emas import FILE --series {series}`"
    if series not in _PUBLIC_COPIES:
        return f"Load its history with {own_file}."
    routes = "kontan" if series == "antam_buyback" else "kontan or galeri24"
    return (
        f"By default its history comes only from {routes}. Load it with {own_file}, for example "
        f"from {_PUBLIC_COPIES[series]} in the GitHub repository rohmats/antam-gold-price, or set "
        "sources.antam_archive.enabled = true to use a volunteer's archive (see docs/sources.md)."
    )
