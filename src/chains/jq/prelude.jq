# Filters that jaq lacks, or defines otherwise than jq.

def del(f): delpaths([path(f)]);
def from_entries:
  reduce .[] as $entry ({};
    .[$entry | .key // .k // .name // .Name // .K // .Key
      | if . == null then error("an entry has no key") else tostring end] =
      ($entry | if has("value") then .value elif has("v") then .v else .Value end));
def with_entries(f): to_entries | map(f) | from_entries;
def leaf_paths: paths(scalars);
def IN(s): any(s == .; .);
def IN(source; s): any(source == s; .);
def INDEX(rows; f): reduce rows as $row ({}; .[$row | f | tostring] = $row);
def INDEX(f): INDEX(.[]; f);

# For updates.rs. An update may delete, so it takes inner places and later elements first.
def _places(f): getpath([path(f)][]);
def _places_last_first(f): getpath([path(f)] | sort_by([-length, -((.[-1] | numbers) // 0)])[]);
