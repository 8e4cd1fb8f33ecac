#!lua
-- Changes the settings of incarnation ARGV[3] from ARGV[4] to ARGV[5], and has it rebuilt.
-- The same settings ask for a new fit, unless the collection does not learn or is being rebuilt
-- under them already.

if incarnation ~= ARGV[3] then return {'unknown_collection'} end
local repeated = receipt(TOKEN)
if repeated then return repeated end
if plan.write then return {'busy'} end
if settings ~= ARGV[4] then return {'other_settings'} end
if settings == ARGV[5] and (plan.changed or not learns()) then
  return {'ok', tonumber(plan.changed_to or redis.call('HGET', REVISIONS, NAME))}
end

abandon_rebuild()
set_plan('settings', plan.settings or settings)
settings = ARGV[5]
redis.call('HSET', COLLECTIONS, NAME, pack({incarnation, settings}))
set_plan('changed', plan.changed or revision + 1)
set_plan('changed_to', revision + 1)
announce('planned', description())
request_rebuild()
return remember(TOKEN, {'ok', revision})
