# Functions for bash that find and clear records. docs/operations.md says how to use them.
# They read the variables redis, key_prefix, namespace and database, and need redis-cli and node.

# Without commitOnce there is no table, and `database` is empty.
in_table() { [ -z "$database" ] || psql "$database" "$@"; }
in_redis() { redis-cli -c -u "${redis[0]}" "$@"; }

# show_record KEY
# A value that starts with "record:" is a record, and "lock:" means that a call is running.
show_record() {
  in_redis GET "$key_prefix$1"
  in_table -c "SELECT record, expires FROM debounce_records WHERE key = '$1'"
}

# show_result KEY prints what a retry would get from Redis, and then from the table.
show_result() {
  in_redis GET "$key_prefix$1" | decode_record
  in_table -Atc "SELECT record FROM debounce_records WHERE key = '$1'" | decode_record
}

decode_record() {
  node -e '
    const [json = "{}"] = fs.readFileSync(0, "utf8").match(/(?<=^|^record:){.*/) ?? [];
    const { result, classed, data = result ?? classed } = JSON.parse(json);
    console.dir(data ? v8.deserialize(Buffer.from(data, "base64")) : "no result", { depth: null })'
}

# clear_record KEY
# The row goes first, since a retry would otherwise copy it back into Redis.
clear_record() {
  in_table -c "DELETE FROM debounce_records WHERE key = '$1'" &&
    in_redis EVAL '
      if (redis.call("GET", KEYS[1]) or ""):match("^lock:%C*$") then return "running" end
      return redis.call("DEL", KEYS[1])' 1 "$key_prefix$1"
}

# keys_of USER [IDEMPOTENCY_KEY]
# USER is JSON: an id such as '"ann"', or the list that your getUser returns. The Redis user must be
# allowed to SCAN. Calls that a person made as a guest have keys that name no user.
keys_of() {
  local who ending=''
  who=$(user_in_keys "$1") || return
  [ $# -lt 2 ] || ending=:key=$(node -p 'require("crypto").createHash("sha256")
    .update(JSON.stringify(process.argv[1])).digest("hex")' -- "$2")
  {
    for node in "${redis[@]}"; do redis-cli -u "$node" --scan --pattern "*:$who:*"; done |
      p="$key_prefix" awk 'BEGIN { p = ENVIRON["p"]; n = length(p) }
        substr($0, 1, n) == p { print substr($0, n + 1) }'
    in_table -Atc "SELECT key FROM debounce_records WHERE split_part(key, ':', 3) = '$who'"
  } | awk -F: -v ns="$namespace" -v who="$who" -v ending="$ending" \
    '$1 ":" $3 == ns ":" who && $0 ~ ending "$"' | sort -u
}

# The third part of a key names the user, but escaped or hashed. So the library spells it.
user_in_keys() {
  node --input-type=module -e '
    import { buildSchema, graphql } from "graphql";
    import { debounceDirectiveTransformer } from "graphql-debounce-directive";

    const schema = debounceDirectiveTransformer(buildSchema("type Query { it: ID }"), {
      fields: { "Query.it": { prefix: "it", lock: "LOCAL", anonymous: "reject" } },
      getUser: () => JSON.parse(process.argv[1]),
      onEvent: ({ type, key }) => type === "acquired" && console.log(key.split(":")[2]),
    });
    const { errors } = await graphql({ schema, source: "{ it }" });
    if (errors) throw errors[0];' -- "$1"
}

# erase_user USER
# Sign them out first, so that they make no new records.
erase_user() {
  for key in $(keys_of "$1"); do clear_record "$key"; done
}
