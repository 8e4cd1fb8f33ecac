"""What a user of the generated package, `oracle`, writes. The argument is the service's URL."""

import json
import sys

from oracle import Client, models
from oracle.api.collections import create_collection
from oracle.api.items import register_items
from oracle.api.queries import batch, best_set

client, name = Client(sys.argv[1]), "from-python"
settings = models.CollectionSettings(valuation=models.Max(type_="max"))
assert isinstance(
    create_collection.sync(name, client=client, body=settings), models.CollectionReply
)
items = [
    models.ItemInput(id="tea", distribution=models.Constant(type_="constant", value=4)),
    models.ItemInput(id="cake", samples=[0, 7]),
]
register_items.sync(name, client=client, body=models.Registration(items=items))
best = best_set.sync(name, client=client, body=models.BestSetQuery(k=3))
assert isinstance(best, models.BestSetReply)
both = models.BatchQuery(
    queries=[
        models.BestSetQuery(type_="best_set", k=1, exclude=["tea"]),
        models.ValueQuery(type_="value", items=["tea", "nobody"]),
    ],
    skip_missing=True,
)
answers = batch.sync(name, client=client, body=both)
assert isinstance(answers, models.BatchReply)
first, second = answers.results
assert isinstance(first, models.BestSetReply)
assert isinstance(second, models.ValueReply)
print(json.dumps([[pick.id for pick in best.items], best.value, first.items[0].id, second.value]))
