#!lua flags=allow-oom
-- A worker starts on fit job ARGV[3]. The fit will see every write before this call.
-- Returns the token of this attempt, the settings, and the live edition's id and settings; or
-- only 'ok' if the job is no longer wanted, which ends it.

if plan.fit_job ~= ARGV[3] then
  end_job(ARGV[3])
  return {'ok'}
end
if plan.write then return {'busy'} end

set_plan('fitting', TOKEN)
set_plan('began', now_ms())
for _, name in ipairs({'next_held', 'drift', 'drifting'}) do set_plan(name, nil) end
return {'ok', TOKEN, settings, plan.edition or '', plan.settings or settings}
