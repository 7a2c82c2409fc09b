// Ranks in groups. The ranks of a group share one problem; the groups share out the work.
#pragma once

#include "external/team.h"

typedef struct {
  Team all, group;
  int index, count; // of the group
} Crew;

// The rank in `all` of a group's first rank. Groups are consecutive, and differ by at most a rank.
static inline int crew_leader(const Crew *crew, int index) {
  return (int)((int64_t)index * crew->all.size / crew->count);
}

// Collective. The crew borrows `all`, and owns `group`, which team_free releases.
static inline Crew crew_form(const Team *all, int groups) {
  Crew crew = {.all = *all, .count = groups};
  while (crew_leader(&crew, crew.index + 1) <= all->rank)
    crew.index++;
  crew.group = team_split(all, crew.index);
  return crew;
}

// This rank's group as a crew of its own, which borrows the team.
static inline Crew crew_alone(const Crew *crew) {
  return (Crew){crew->group, crew->group, 0, 1};
}
