// What a user of the generated types writes. URL_OF_SERVICE is replaced by the test.

import createClient from "openapi-fetch";
import type { paths } from "./api.js";

const client = createClient<paths>({ baseUrl: "URL_OF_SERVICE" });
const params = { path: { name: "from-typescript" } };

await client.PUT("/v1/collections/{name}", { params, body: { valuation: { type: "max" } } });
await client.POST("/v1/collections/{name}/items", {
  params,
  body: {
    items: [
      { id: "tea", distribution: { type: "constant", value: 4 } },
      { id: "cake", samples: [0, 7], attributes: { stock: 2 } },
    ],
  },
});
const best = await client.POST("/v1/collections/{name}/best_set", { params, body: { k: 3 } });
const batch = await client.POST("/v1/collections/{name}/batch", {
  params,
  body: {
    queries: [
      { type: "best_set", k: 1, filter: { stock: { $gt: 0 } } },
      { type: "value", items: ["tea"] },
    ],
  },
});
const [first, second] = batch.data?.results ?? [];
if (!best.data || !("items" in first) || !("value" in second)) throw new Error("wrong replies");
const ids: string[] = best.data.items.map((pick) => pick.id);
console.log(JSON.stringify([ids, best.data.value, first.items[0].id, second.value]));
