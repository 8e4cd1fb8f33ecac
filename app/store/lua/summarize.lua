#!lua flags=allow-oom
-- Puts the ARGV[6] samples of the frames ARGV[7] in place of those that item ARGV[4] had at version
-- ARGV[5], if the settings are still ARGV[3]. Samples that have come since are kept.

local id, count = ARGV[4], tonumber(ARGV[6])
local lineage, _, _, rewritten, samples, chunks, chunk_bytes = cmsgpack.unpack(ARGV[5])
local state = settings == ARGV[3] and get_state(id)
if not state or state.lineage ~= lineage or state.rewritten ~= rewritten then return 0 end

if not state.described then set_traits(id, state, get_traits(id, state), 0) end
local newer_frames = string.sub(chunks_from(id, state, chunks), chunk_bytes + 1)
drop_later_chunks(id, state)
redis.call('HSET', SOURCES, id, SAMPLES_HEADER .. arrival_frame(now_ms()) .. ARGV[7] .. newer_frames)
state.samples, state.folded = state.samples - samples + count, state.folded + samples - count
state.rewritten = TOKEN
set_state(id, state)
note_drift(0)
return 1
