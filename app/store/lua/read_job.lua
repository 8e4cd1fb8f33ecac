#!lua flags=no-writes
-- What a worker needs for the items ARGV[3]: the id and settings of the live edition and of any
-- draft, and for each item that needs a sketch: whether for the one and for the other, its
-- version and its source. Items past the size of one reply are left out; publishing queues them
-- again.

if not incarnation then return {'ok', {}, {}} end
if plan.write then return {'busy'} end

local list, bytes = {}, 0
for _, id in ipairs(fields(ARGV[3])) do
  if bytes >= REPLY_BYTES then break end
  local state = get_state(id)
  local for_live, for_draft
  if state then for_live, for_draft = needs(id, state) end
  if for_live or for_draft then
    list[#list + 1] = for_live and 1 or 0
    list[#list + 1] = for_draft and 1 or 0
    list[#list + 1] = cmsgpack.pack(state.lineage, state.stamp, state.last, state.rewritten,
      state.samples, state.chunks, redis.call('HSTRLEN', SOURCES, chunk_field(id, state.chunks)))
    bytes = bytes + add_source(list, id, state)
  end
end
return {'ok', {plan.edition or '', plan.settings or settings, plan.draft or '', settings}, list}
