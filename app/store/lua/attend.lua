#!lua flags=allow-oom
-- Does what the agenda has the collection down for: it starts a refit that is due, and revives a
-- rebuild whose jobs were lost. 'busy' has the worker finish a write whose process may have died.

if not incarnation then
  redis.call('ZREM', AGENDA, NAME)
  return {'ok'}
end
if plan.write then
  schedule()
  return {'busy'}
end

if plan.fit_job and #redis.call('XRANGE', JOBS, plan.fit_job, plan.fit_job) == 0 then
  set_plan('fit_job', add_job(NAME, ''))
elseif (refit_due() or math.huge) <= now_ms() then
  request_rebuild()
end
advance_draft()
schedule()
return {'ok'}
