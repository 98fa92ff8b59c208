-- wrk's batches of 100 events of use, each with ids of its own.
-- luacheck: globals init request wrk

---@type string[][] each group's body, in the pieces that lie between its ids' common prefix
local bodies = {}
---@type table<string, string>
local headers = {}

---@param args string[] the secret key, and a file that has the customers of one batch on each line
function init(args)
  headers = { Authorization = "Bearer " .. args[1] }
  math.randomseed(os.time())

  for line in io.lines(args[2]) do
    local pieces = { '{"events":[{"id":"' }
    for customer in line:gmatch("%S+") do
      local rest = "-" .. #pieces .. '","customer":"' .. customer .. '","meter":"calls","value":3}'
      pieces[#pieces + 1] = rest .. (#pieces < 100 and ',{"id":"' or "]}")
    end
    bodies[#bodies + 1] = pieces
  end
end

---@return string
function request()
  local prefix = string.format("%d%09d", math.random(1e8, 9e8), math.random(0, 999999999))

  return wrk.format("POST", "/api/v1/usage-events", headers, table.concat(bodies[math.random(#bodies)], prefix))
end
