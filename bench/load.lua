-- wrk script. Arguments: method, content type, body file, text that each reply must hold, number of runs to spread over.
local threads = {}
function setup(thread) table.insert(threads, thread) end

function init(args)
  local file = io.open(args[3], "rb")
  wrk.method = args[1]
  wrk.headers["Content-Type"] = args[2]
  wrk.body = args[1] ~= "GET" and file:read("*a") or nil
  expected, wrong, sent, requests = args[4], 0, 0, {}
  for run = 1, tonumber(args[5]) do requests[run] = wrk.format(nil, (wrk.path:gsub("RUN", run))) end
end

function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end

function response(status, _, body)
  if status ~= 200 or not body:find(expected, 1, true) then wrong = wrong + 1 end
end

function done(summary, latency)
  local failed = summary.errors.connect + summary.errors.read + summary.errors.write + threads[1]:get("wrong")
  io.write(string.format('RESULT {"calls":%d,"seconds":%f,"failed":%d,"p99Ms":%f}\n',
    summary.requests, summary.duration / 1e6, failed, latency:percentile(99) / 1000))
end
