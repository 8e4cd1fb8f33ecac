-- One item: its state, its source, its traits and its results. docs/storage.md has their layouts.

local CHUNK_BYTES = 4096
local SAMPLES_HEADER = struct.pack('<BI4', FORMAT, 2) .. '{}'

-- first, last    the revisions of its oldest unsketched write (0 if none) and of its newest write
-- lineage, stamp the tokens of the write that made the item, and of the newest one
-- digest         of the item as it was registered, or empty if it has changed since
-- chunks         the number of its source's last chunk
-- samples        how many its source holds, or -1 for a distribution
-- folded         how many more it has had, which a summary stands for
-- rewritten      the token of the last call that did more to its source than append
-- described      the revision at which its traits were last set. Nil in format 1.
local function get_state(id)
  local packed = redis.call('HGET', STATES, id)
  if not packed then return nil end
  local state = {}
  state.first, state.last, state.lineage, state.stamp, state.digest, state.chunks, state.samples,
    state.failed, state.folded, state.rewritten, state.described = cmsgpack.unpack(packed)
  state.folded, state.rewritten = state.folded or 0, state.rewritten or ''
  return state
end

local function set_state(id, state)
  redis.call('HSET', STATES, id, cmsgpack.pack(state.first, state.last, state.lineage, state.stamp,
    state.digest, state.chunks, state.samples, state.failed, state.folded, state.rewritten,
    state.described))
end

-- A source grows in chunks, so that an observation does not rewrite all earlier samples.
local function chunk_field(id, number)
  return number == 0 and id or id .. '\0' .. number
end

local function prior_field(id)
  return id .. '\0prior'
end

local function chunks_from(id, state, first)
  local chunks = {}
  for number = first, state.chunks do
    chunks[#chunks + 1] = redis.call('HGET', SOURCES, chunk_field(id, number)) or ''
  end
  return #chunks == 1 and chunks[1] or table.concat(chunks)
end

local function drop_later_chunks(id, state)
  for number = 1, state.chunks do
    redis.call('HDEL', SOURCES, chunk_field(id, number))
  end
  state.chunks = 0
end

-- It dates the frames after it.
local function arrival_frame(ms)
  return struct.pack('<BI4d', 8, 0, ms / 1000)
end

local function append_frames(id, state, frames)
  local newest = chunk_field(id, state.chunks)
  if redis.call('HSTRLEN', SOURCES, newest) < CHUNK_BYTES then
    frames = (redis.call('HGET', SOURCES, newest) or SAMPLES_HEADER) .. frames
  else
    state.chunks = state.chunks + 1
  end
  redis.call('HSET', SOURCES, chunk_field(id, state.chunks), frames)
end

local function get_prior(id)
  return redis.call('HGET', SOURCES, prior_field(id)) or ''
end

-- Traits are pairs of fields: "cost", "group" or an attribute's name, and its value in JSON.
-- Format 1 kept the cost and the group in the source's header.
local function get_traits(id, state)
  if state.described then return redis.call('HGET', TRAITS, id) or '' end
  local _, text = struct.unpack('<BI4c0', redis.call('HGET', SOURCES, id))
  local header = cjson.decode(text)
  return (header.cost and pack({'cost', string.format('%.17g', header.cost)}) or '')
    .. (header.group and pack({'group', cjson.encode(header.group)}) or '')
end

local function set_traits(id, state, traits, at_revision)
  if traits == '' then redis.call('HDEL', TRAITS, id) else redis.call('HSET', TRAITS, id, traits) end
  state.described = at_revision
end

-- The traits with the changes made, where null removes one; and how many attributes they have.
local function merged_traits(traits, changes)
  local listed, names, value_of = fields(traits .. changes), {}, {}
  for at = 1, #listed, 2 do
    if not value_of[listed[at]] then names[#names + 1] = listed[at] end
    value_of[listed[at]] = listed[at + 1]
  end
  local merged, attributes = {}, 0
  for _, name in ipairs(names) do
    if value_of[name] ~= 'null' then
      merged[#merged + 1] = field(name) .. field(value_of[name])
      if name ~= 'cost' and name ~= 'group' then attributes = attributes + 1 end
    end
  end
  return table.concat(merged), attributes
end

-- Adds to `list` the four fields from which encoding/sources.py makes an item. Returns their size.
local function add_source(list, id, state)
  local source, traits, prior = chunks_from(id, state, 0), get_traits(id, state), get_prior(id)
  for _, part in ipairs({id, source, traits, prior}) do list[#list + 1] = part end
  return #source + #traits + #prior
end

local function is_failure(result)
  return string.sub(result, 1, 1) == 'F'
end

-- A result is a failure, or a sketch together with the traits that queries see beside it.
local function with_traits(sketch, traits)
  return is_failure(sketch) and sketch or 'E' .. field(sketch) .. traits
end

local function sketch_in(result)
  return string.sub(result, 1, 1) == 'E' and struct.unpack('<I4c0', result, 2) or result
end

-- What the change stream says of an item. `result` is '' when the item keeps the one it has.
local function record(id, first, last, result)
  return field(id) .. struct.pack('<I4ddI4', 16, first, last, #result) .. result
end

local function deletion_record(id)
  return record(id, 0, 0, 'D')
end
