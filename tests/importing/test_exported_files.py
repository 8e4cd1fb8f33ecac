"""Made-up files in the shapes that consoles, databases, frames and data sets give them.

A case is the file, its options, each item's mean, and words that the reply must have.
"""

import numpy as np
import pytest

from tests.importing.making import WIDE, columns

TWO = {"tea": 4, "cake": 8}
CLICKS = columns("Campaign", "Clicks")
HEADERLESS = columns("2", "3", header=False)

CASES = {
    "short rows": (
        "date;north;south;east\n01/03/2026;4;1;\n02/03/2026;6;3\n03/03/2026;5\n",
        *(WIDE, {"north": 5, "south": 2}, "2 rows had fewer cells"),
    ),
    "a counter": (
        "trial,tea,cake\n" + "".join(f"{n},{4 + n % 2},{n % 2 * 8}\n" for n in range(1, 13)),
        *(WIDE, {"tea": 4.5, "cake": 4}, "trial: It counts up by one"),
    ),
    "a counter in second place": (
        ",trial,tea\n" + "".join(f"{n},{n + 1},4\n" for n in range(5)),
        *(WIDE, {"trial": 3, "tea": 4}, '"trial" was read as an item'),
    ),
    "four rows are no counter": ("a,b\n1,0\n2,0\n3,0\n4,4\n", WIDE, {"a": 2.5, "b": 1}, ""),
    "savetxt": ("# tea,cake\n4,8\n5,0\n", WIDE, {"tea": 4.5, "cake": 4}, "The # that starts"),
    "savetxt with spaces": ("# tea cake\n4.0e+00 8.0e+00\n", WIDE, TWO, ""),
    "no header": ("7\t1\t5\n3\t9\t2\n8\t1\t4\n6\t9\t1\n", HEADERLESS, {"1": 4.5, "9": 1.5}, ""),
    "a first row like a header": ("1,2,3\n1,7,4\n", columns("2", "3"), {"7": 4}, "header=false"),
    "a header after all": (
        "user,item\n1,5\n",
        *(columns("2", "", header=False), {"item": 1, "5": 1}, "header=true"),
    ),
    "a title and no header": ("My export\n7\ttea\t4\n3\tcake\t8\n", HEADERLESS, TWO, "above"),
    "a field that items have": ('{"item": "a", "value": 4, "samples": 3}', {}, {"a": 4}, ""),
    "double colons": ("user::item::value\n1::tea::4\n2::cake::8\n", {}, TWO, ""),
    "double colons and commas": ("1::Tea, The::4\n", HEADERLESS, {"Tea, The": 4}, ""),
    "spaces": ("user item value\n1 tea 4\n2 cake 8\n", {}, TWO, ""),
    "an edge list": ("% bip weighted\n% 2 2 2\n1 tea 4\n2 cake 8\n", HEADERLESS, TWO, "above"),
    "R's row names": ('"item"\t"value"\n"1"\t"tea"\t4\n"2"\t"cake"\t8\n', {}, TWO, ""),
    "backslashes": ('item,value\n"27\\" wide",4\ncake,8\n', {}, {'27" wide': 4, "cake": 8}, ""),
    "a quoted word": ('item\tvalue\n"Big" Bun\t4\ncake\t8\n', {}, {'"Big" Bun': 4, "cake": 8}, ""),
    "two tables": (
        "# Start: 20260101\nPage,Views\n/a,8\n/b,4\n\n# Start: 20260101\nEvent,Count\nscroll,30\n",
        *(columns("Page", "Views"), {"/a": 8, "/b": 4}, "starts another table"),
    ),
    "footnotes": (
        "item,value\ntea,4\ncake,8\n\nSource: the shop\nPage 1 of 1\n",
        *({"missing": "zero"}, TWO, "below the table"),
    ),
    "units": ("day,tea,cake\n,kg,kg\nMon,4,8\n", WIDE, TWO, "holds units"),
    "booleans": ("item,value\ntea,True\ntea,False\ncake,True\n", {}, {"tea": 0.5, "cake": 1}, ""),
    "percentages": ("q,CTR\na,3.5%\nb,12%\n", columns("q", "CTR"), {"a": 0.035, "b": 0.12}, ""),
    "dollars": ('item,value\na,$4.50\nb,"$1,200.00"\n', {}, {"a": 4.5, "b": 1200}, ""),
    "euros": ("item;value\na;4,50 €\nb;1.200,00 €\n", {}, {"a": 4.5, "b": 1200}, ""),
    "an accountant's zero": ("item,value\na, $ 4.00 \na, $ -   \n", {}, {"a": 2}, ""),
    "a currency for each item": ("tea,cake\n$4,€8\n", WIDE, TWO, "several currencies"),
    "thousands beside a rate": ('Campaign,Clicks,CTR\na,"1,204",4.01%\n', CLICKS, {"a": 1204}, ""),
    "trials": (
        "item,impressions,clicks\nbanner,1000,50\nbadge,100,20\nbadge,0,0\n",
        {"value_column": "clicks", "trials_column": "impressions"},
        *({"banner": 0.05, "badge": 0.2}, "no trials"),
    ),
    "trials and percentages": (
        "item,n,value\na,300,5%\na,100,25%\n",
        *({"trials_column": "n"}, {"a": 0.1}, ""),
    ),
    "trials and what may be rates": (
        "item,n,value\na,10,0.5\n",
        *({"trials_column": "n"}, {"a": 0.05}, "If they are rates"),
    ),
    "blank is zero": (
        "item,value\nlamp,\nlamp,\nlamp,\nlamp,10\nmug,4\nmug,4\n",
        *({"missing": "zero"}, {"lamp": 2.5, "mug": 4}, "3 missing values"),
    ),
    "events": (
        "time,visitor,event,item\n1,7,view,55\n2,8,purchase,55\n3,9,view,56\n",
        *({"value_map": "view:0,purchase:1"}, {"55": 0.5, "56": 0}, '"event" gave the values'),
    ),
    "a bad row": (
        "item,value\ntea,4\n,3\nbun,1\n",
        *({"bad_rows": "skip"}, {"tea": 4, "bun": 1}, "line 3"),
    ),
    "records": ('[{"item":"tea","value":4},{"item":"tea","value":6}]', {}, {"tea": 5}, ""),
    "wrapped records": ('{"n": 1, "data": [{"item":"tea","value":4}]}', {}, {"tea": 4}, ""),
    "NaN": ('{"item": "a", "value": NaN}\n{"item": "a", "value": 4}\n', {}, {"a": 4}, "missing"),
    "float ids in JSON": (
        '{"item":101.0,"value":4.0}\n{"item":102.0,"value":8.0}\n',
        *({}, {"101": 4, "102": 8}, ""),
    ),
    "nested fields": (
        '{"event":{"item":"tea"},"metrics":{"value":4}}\n',
        *(columns("event.item", "metrics.value"), {"tea": 4}, ""),
    ),
    "a frame by columns": ('{"item":{"0":"tea","1":"cake"},"value":{"0":4,"1":8}}', {}, TWO, ""),
    "a frame by rows": (
        '{"0":{"item":"a","value":4},"1":{"item":"a","value":6}}',
        {},
        {"a": 5},
        "",
    ),
    "a split frame": ('{"columns":["tea","cake"],"index":[0],"data":[[4,8]]}', WIDE, TWO, ""),
    "a frame of numeric ids": ('{"7":{"0":4,"1":6},"9":{"0":8,"1":0}}', WIDE, {"7": 5, "9": 4}, ""),
    "float ids in CSV": ("item,value\n101,4\n101.0,6\n", {}, {"101": 4, "101.0": 6}, "look alike"),
    "null ids": ("item\tvalue\nNULL\t5\n\\N\t7\n", {}, {"NULL": 5, "\\N": 7}, "look missing"),
    "rounded ids": ("item,value\n9.78E+12,4\n", {}, {"9.78E+12": 4}, "has rounded"),
    "a weight in kilos": (
        "item,value,weight\nlamp,10,1\nlamp,30,3\nmug,18,0.3\n",
        *({}, {"lamp": 25, "mug": 18}, '"weight" gave the weights'),
    ),
    "psql": (
        " item | value \n------+-------\n tea  |     4\n cake |     8\n(2 rows)\n",
        {},
        TWO,
        "",
    ),
    "sqlcmd": (
        "item,value\n--,---\ntea,4\ncake,8\n(2 rows affected)\n",
        {"missing": "zero"},
        TWO,
        "",
    ),
    "search trends": (
        "Category: All\n\nMonth,tea,cake\n2026-01,<1,40\n2026-02,6,50\n",
        *({**WIDE, "value_map": "<1:0"}, {"tea": 3, "cake": 45}, "Month"),
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_gives_its_means_and_says_what_it_did(load, told, case, line_end):
    content, options, means, words = CASES[case]
    content = content.replace("\n", line_end)
    items = load(content, **options).items
    found = {item.id: np.average(item.samples, weights=item.weights) for item in items}
    assert found == pytest.approx(means)
    assert words in told(content, **options)


def test_with_no_value_column_each_row_counts_as_one(samples):
    assert samples("user,item\n1,a\n2,a\n2,b\n", value_column="") == {"a": [1, 1], "b": [1]}


def test_a_dry_run_shows_roles_and_first_items_but_no_scenario(load):
    content = "row,who,item,value,brand,note\n1,ann,tea,4,Acme,x\n2,bob,tea,6,Acme,y\n"
    reply = load(content, scenario_column="who", attribute_columns="brand").report(dry_run=True)
    roles = [column["role"] for column in reply["columns"]]
    assert roles == ["index", "scenario", "item", "value", "attribute", None]
    (first,) = reply["first_items"]
    assert (first["id"], first["mean"], first["attributes"]) == ("tea", 5, {"brand": "Acme"})
    assert "'ann'" not in str(reply)
