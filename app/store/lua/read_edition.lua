#!lua flags=no-writes
-- A page of the records of edition ARGV[4] of incarnation ARGV[3], from ARGV[6] on, for the items
-- that are 'stored' or were 'removed' (ARGV[5]). Returns the last id read if more remain, and the
-- records. An edition that has gone has none.

local PAGE_ITEMS = 1000

local live = ARGV[4] == (plan.edition or '')
if incarnation ~= ARGV[3] or not (live or ARGV[4] == plan.draft) then return {'', ''} end
if ARGV[5] == 'removed' and not live then return {'', ''} end

local index = ARGV[5] == 'removed' and REMOVED or INDEX
local ids = redis.call('ZRANGE', index, ARGV[6], '+', 'BYLEX', 'LIMIT', 0, PAGE_ITEMS + 1)
local records, bytes = {}, 0
while #records < math.min(PAGE_ITEMS, #ids) and bytes < REPLY_BYTES do
  local id = ids[#records + 1]
  local state = get_state(id) or {first = 0, last = 0}
  local result = redis.call('HGET', live and RESULTS or DRAFT, id) or ''
  records[#records + 1] = record(id, live and first_unseen(state) or state.first, state.last, result)
  bytes = bytes + #result
end
return {#records < #ids and ids[#records] or '', table.concat(records)}
