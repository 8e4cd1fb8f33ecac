#!lua
-- Ends job ARGV[3] over the items ARGV[4]. Those that still wait go into jobs of ARGV[5] items.
-- ARGV[6] is the ids of the editions that the worker read. ARGV[7] has four fields a result: id,
-- the version that was read, and the sketch or failure for the live edition and for the draft.

if plan.write then return {'busy'} end
local job = ARGV[3]
local same_editions = ARGV[6] == (plan.edition or '') .. (plan.draft or '')
local results = same_editions and fields(ARGV[7]) or {}
local live_records, draft_records = {}, {}

local function store(key, records, id, state, sketch, traits)
  local result = with_traits(sketch, traits)
  redis.call('HSET', key, id, result)
  records[#records + 1] = record(id, state.first, state.last, result)
end

local function publish(id, version, live, draft)
  local lineage, stamp, read_at = cmsgpack.unpack(version)
  local state, failed = get_state(id), is_failure(live) or is_failure(draft)
  if not state or state.lineage ~= lineage then return end
  local current = state.stamp == stamp
  if failed and not current then return end
  -- A sketch of an overtaken write is still newer than the one in use. Without it, an item that is
  -- written faster than it is sketched would never change.
  local newer = state.first > 0 and (current or (state.first <= read_at and read_at < state.last))
  local to_live = live ~= '' and newer and not is_held(state, plan.held)
  local to_draft = draft ~= '' and (newer or redis.call('HEXISTS', DRAFT, id) == 0)
  if not (to_live or to_draft) then return end
  if newer then
    local unsketched = current and math.huge or read_at + 1
    if is_held(state, plan.next_held) then
      unsketched = math.max(state.first, math.min(unsketched, tonumber(plan.next_held)))
    end
    state.first = unsketched < math.huge and unsketched or 0
  end
  local traits = get_traits(id, state)
  if not state.described then set_traits(id, state, traits, 0) end
  state.failed = failed
  set_state(id, state)
  if to_live then store(RESULTS, live_records, id, state, live, traits) end
  if to_draft then store(DRAFT, draft_records, id, state, draft, traits) end
end

for at = 1, #results, 4 do publish(unpack(results, at, at + 3)) end
if #live_records + #draft_records > 0 then
  redis.call('HINCRBY', HEAD, 'sketched', #live_records + #draft_records)
end

local waiting = {}
for _, id in ipairs(fields(ARGV[4])) do
  local state, member = get_state(id), backlog_member(NAME, id)
  local for_live, for_draft
  if state then for_live, for_draft = needs(id, state) end
  if not (for_live or for_draft) then
    redis.call('ZREM', BACKLOG, member)
  elseif (tonumber(redis.call('ZSCORE', BACKLOG, member)) or 0) <= tonumber(job_time(job)) then
    waiting[#waiting + 1] = id
  end
  if plan.draft and not (for_draft and draft_lacks(id, state))
    and redis.call('SREM', UNDRAFTED, id) == 1
    and state and redis.call('HEXISTS', DRAFT, id) == 0 then
    -- It is left to the next fit, and the draft must know that it waits.
    draft_records[#draft_records + 1] = record(id, state.first, state.last, '')
  end
end
if #live_records > 0 then announce('settled', table.concat(live_records)) end
if #draft_records > 0 then announce('drafted', table.concat(draft_records)) end
enqueue(NAME, waiting, tonumber(ARGV[5]) or ITEMS_PER_JOB)
end_job(job)
advance_draft()
return {'ok'}
