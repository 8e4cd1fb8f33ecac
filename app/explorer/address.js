// The page's address: #collection?field=value. It can be shared, and survives a reload.

export function readAddress() {
  const [name, query = ""] = location.hash.slice(1).split(/\?(.*)/s);
  return { name, fields: new URLSearchParams(query) };
}

export function writeAddress(name, fields = readAddress().fields) {
  history.replaceState(null, "", `#${name}${fields.size ? `?${fields}` : ""}`);
}
