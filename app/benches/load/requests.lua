-- wrk's requests: one kind of work, for a random subscription each time.
-- luacheck: globals init request wrk

---@type string[]
local targets = {}
local work = ""
local count = 0
local users = ""

---@param args string[] the kind of work, and the file of targets
function init(args)
  work = args[1]
  for line in io.lines(args[2]) do
    targets[#targets + 1] = line
  end
  local each = {}
  for number = 1, 100 do
    each[number] = '{"externalUserId":"u@-' .. number .. '"}'
  end
  users = table.concat(each, ",")
end

---@return string
function request()
  count = count + 1
  local key, subscription, customer = targets[math.random(#targets)]:match("(%S+) (%S+) (%S+)")
  local headers = { Authorization = "Bearer " .. key }
  local path = "/api/v1/subscriptions/" .. subscription
  if work == "preview" then
    return wrk.format("POST", path .. "/quotes", headers, '{"plan":"business","seats":1200}')
  elseif work == "entitlement" then
    return wrk.format("GET", "/api/v1/customers/" .. customer .. "/entitlements/audit_log", headers)
  elseif work == "change" then
    local change = '{"collection":"external","timing":"immediately","seats":' .. (1000 + count) .. "}"
    return wrk.format("POST", path .. "/changes", headers, change)
  end
  local batch = '{"requestingEntityId":"' .. customer .. '","users":[' .. users:gsub("@", count) .. "]}"
  return wrk.format("POST", "/api/public/capacity/bulk-allocate", headers, batch)
end
