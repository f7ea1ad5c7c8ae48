"""`emas sql`."""

import typer

app = typer.Typer()


@app.command()
def sql(query: str) -> None:
    """Run read-only SQL on the warehouse."""
    from schemas.home import Home
    from warehouse.reader import open_published

    with open_published(Home.locate()) as warehouse:
        for row in warehouse.rows(query):
            print(row)
