"""An empty warehouse is built once and then copied: its tables and views take 0.4 s to lay."""

import shutil

from schemas.home import Home
from warehouse import writer as writing
from warehouse.public_views import create_views


def copying_an_empty_warehouse(folder):
    """What to put in the place of `_create_private_file`."""
    create, template = writing._create_private_file, Home(folder)

    def copy(home):
        if home.published_file.exists():
            return create(home)
        if not template.private_file.exists():
            create(template)
            writer = writing.Writer(template)
            create_views(writer)
            writer.close()
        return shutil.copy(template.private_file, home.private_file)

    return copy
