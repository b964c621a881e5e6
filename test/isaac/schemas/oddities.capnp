# What Cap'n Proto allows, and no struct of the catalogue uses.
@0xc3a1f0e2d4b69781;

struct Oddities {
  enum Mood { calm @0; cross @1; }
  grid @0: List(List(Int8));
  blob @1: Data;
  moods @2: List(Mood);
  next @3: Oddities;
  gain @4: Float32 = 2;
  big @5: UInt64;
  union { nothing @6: Void; word @7: Text; }
  range :group { low @8: Int16; high @9: Int16; }
}
