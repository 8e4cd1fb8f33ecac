#!lua flags=no-writes
-- The shard's newest revision and its token, and some of the changes after revision ARGV[3].

local changes, bytes, after = {}, 0, ARGV[3] .. '-0'
while #changes < 256 and bytes < REPLY_BYTES do
  local change = redis.call('XRANGE', CHANGES, '(' .. after, '+', 'COUNT', 1)[1]
  if not change then break end
  changes[#changes + 1], bytes, after = change, bytes + #change[2][10], change[1]
end
return {revision, last_token, changes}
