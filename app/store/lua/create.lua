#!lua
-- ARGV[3]: the settings. Returns the incarnation and settings of the collection that has the name.

if incarnation then return {incarnation, settings} end
local repeated = receipt(TOKEN)
if repeated then return repeated end

incarnation, settings = TOKEN, ARGV[3]
redis.call('HSET', COLLECTIONS, NAME, pack({incarnation, settings}))
set_plan('edition', TOKEN)
announce('created', description())
return remember(TOKEN, {incarnation, settings})
