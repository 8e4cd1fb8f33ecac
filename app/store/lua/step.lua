#!lua flags=allow-oom
-- Takes the next step of the collection's large write, if it has one. Returns 1 if steps remain.
-- It runs when memory is full too, since not even a delete gets past an unfinished write.

return take_step() and 1 or 0
