// A crop has the leaves with their centres in its region, all their links, and so their neighbours.
// The quadtree is the whole mesh's, so that ranks agree on it.
#include "preconditioner/cavities.h"

typedef struct {
  Pool *pool;
  const Crop *crop;
  int32_t *unknowns, *leaves; // per one of the whole: its index in the crop + 1, or 0
} Cropper;

static int32_t place_of(const int32_t *places, int32_t index) {
  return index < 0 ? -1 : places[index] - 1;
}

static bool holds_leaf(const Cropper *cropper, const Cavity *whole, int32_t leaf) {
  return leaf >= 0 && region_holds(&cropper->crop->region, whole->positions[leaf].at);
}

static bool holds_link(const Cropper *cropper, const Cavity *whole, const LeafLink *link) {
  return holds_leaf(cropper, whole, link->leaves[0]) || holds_leaf(cropper, whole, link->leaves[1]);
}

static void crop_leaves(const Cropper *cropper, const Cavity *whole, Cavity *part) {
  for (const LeafLink *link = whole->links; link < whole->links + whole->link_count; link++)
    for (int side = 0; side < 2 && holds_link(cropper, whole, link); side++)
      if (link->leaves[side] >= 0)
        cropper->leaves[link->leaves[side]] = 1;
  for (int64_t leaf = 0, count = 0; leaf < whole->leaf_count; leaf++)
    if (cropper->leaves[leaf]) {
      PUSH(cropper->pool, GridPosition, part->positions, count, whole->positions[leaf]);
      PUSH(cropper->pool, Leaf, part->leaves, part->leaf_count, whole->leaves[leaf]);
      cropper->leaves[leaf] = (int32_t)count;
    }
}

static void crop_elements(const Cropper *cropper, const Cavity *whole, Cavity *part) {
  for (int64_t k = 0; k < whole->link_count; k++) {
    LeafLink link = whole->links[k];
    if (!holds_link(cropper, whole, &link))
      continue;
    for (int side = 0; side < 2; side++) {
      link.leaves[side] = place_of(cropper->leaves, link.leaves[side]);
      link.voltages[side] = place_of(cropper->unknowns, link.voltages[side]);
    }
    PUSH(cropper->pool, LeafLink, part->links, part->link_count, link);
  }
  for (int64_t k = 0; k < whole->corner_count; k++) {
    Corner corner = whole->corners[k];
    bool held = false;
    for (int side = 0; side < 4; side++) {
      corner.voltages[side] = place_of(cropper->unknowns, corner.voltages[side]);
      held |= corner.voltages[side] >= 0;
    }
    if (held)
      PUSH(cropper->pool, Corner, part->corners, part->corner_count, corner);
  }
  const Mesh *mesh = cropper->crop->whole;
  const int32_t *leaf = whole->via_leaves;
  for (int64_t k = mesh_first_via(mesh), count = 0; leaf && k < mesh->cell_count; k++, leaf++)
    if (region_holds(&cropper->crop->region, mesh->cells[k].at))
      PUSH(cropper->pool, int32_t, part->via_leaves, count, place_of(cropper->leaves, *leaf));
}

Cavity *cavities_crop(Pool *pool, const Crop *crop, int64_t *count) {
  Pool scratch = {0};
  const Cavity *wholes = cavities_find(&scratch, crop->whole, count);
  Cropper cropper = {pool, crop, NEW(&scratch, int32_t, crop->whole->count), NULL};
  Cavity *parts = NEW(pool, Cavity, *count);
  for (int32_t k = 0; cropper.unknowns && k < crop->part.mesh.count; k++)
    cropper.unknowns[crop->part.origins[k]] = k + 1;
  for (int64_t k = 0; k < *count && !scratch.failed && !pool->failed; k++) {
    const Cavity *whole = &wholes[k];
    parts[k] = (Cavity){.levels = {whole->levels[0], whole->levels[1]},
                        .sheets = {whole->sheets[0], whole->sheets[1]}};
    cropper.leaves = NEW(&scratch, int32_t, whole->leaf_count);
    if (!cropper.leaves)
      break;
    crop_leaves(&cropper, whole, &parts[k]);
    crop_elements(&cropper, whole, &parts[k]);
  }
  pool->failed |= scratch.failed;
  pool_free(&scratch);
  return pool->failed ? NULL : parts;
}
