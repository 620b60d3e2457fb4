// Package compaction merges tablets. It is a part of the engine, and no
// promise to users.
//
// [Merge] is the mechanism, which loads use too: sorted pieces in, tablets with
// disjoint key ranges out, a column at a time. pick is the policy, a function
// of sizes and bounds alone. A [Merger] applies the one by the other in the
// background, and runs VACUUM.
//
// A merge changes no row, so it never conflicts with a user's transaction: its
// commit says where each row went, and a delete that it overlaps follows the row.
package compaction
