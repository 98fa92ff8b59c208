-- wrk's requests: one kind of work, for a random subscription each time.
-- luacheck: globals init request wrk

---@type string[][] each a key, a subscription and a customer
local targets = {}
---@type string[] requests that are the same each time, made ahead so that wrk takes little of the machine
local reads = {}
local work = ""
local count = 0
local users = ""

---@param target string[]
---@return string
local function build(target)
  local headers, customer = { Authorization = "Bearer " .. target[1] }, target[3]
  local path = "/api/v1/subscriptions/" .. target[2]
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

---@param args string[] the kind of work, the file of targets, and a count that no earlier run has reached
function init(args)
  work = args[1]
  count = tonumber(args[3])
  for line in io.lines(args[2]) do
    local target = { line:match("(%S+) (%S+) (%S+)") }
    if work == "preview" or work == "entitlement" then
      reads[#reads + 1] = build(target)
    else
      targets[#targets + 1] = target
    end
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
  return #reads > 0 and reads[math.random(#reads)] or build(targets[math.random(#targets)])
end
