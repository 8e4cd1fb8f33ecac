#!lua flags=no-writes
-- Reads the 'sources', 'details' or 'traits' (ARGV[3]) of the items with the ids ARGV[4]; or, if
-- that is empty, of at most ARGV[7] items from ARGV[5] to ARGV[6], as ZRANGE BYLEX takes them.
-- Returns the collection's incarnation and settings, the last id read if more remain, and the
-- items' fields in one list.

if not incarnation then return {'unknown_collection'} end
if plan.write then return {'busy'} end

local list, readers = {}, {}

function readers.sources(id, state)
  return add_source(list, id, state)
end

function readers.traits(id, state)
  local traits = get_traits(id, state)
  list[#list + 1] = id
  list[#list + 1] = traits
  -- Format 1 kept them with the samples, which then had to be read too.
  return #traits + (state.described and 0 or redis.call('HSTRLEN', SOURCES, id))
end

function readers.details(id, state)
  local bytes = readers.traits(id, state)
  for _, part in ipairs({
    first_unseen(state) > 0 and 'waiting' or '',
    redis.call('HGET', RESULTS, id) or '',
    state.samples < 0 and redis.call('HGET', SOURCES, id) or '',
    get_prior(id),
    digits(state.samples + state.folded),
  }) do
    list[#list + 1], bytes = part, bytes + #part
  end
  return bytes
end

local ids = fields(ARGV[4])
local count = tonumber(ARGV[7]) or #ids
if ARGV[4] == '' then
  ids = redis.call('ZRANGE', INDEX, ARGV[5], ARGV[6], 'BYLEX', 'LIMIT', 0, count + 1)
end
local read, bytes = 0, 0
while read < math.min(count, #ids) and bytes < REPLY_BYTES do
  read = read + 1
  local state = get_state(ids[read])
  if state then bytes = bytes + readers[ARGV[3]](ids[read], state) end
end
return {'ok', incarnation, settings, read < #ids and ids[read] or '', list}
