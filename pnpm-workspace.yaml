packages:
  - packages/*
  - plugins/*
  - apps/*
  - bench

# These ship prebuilt binaries, so no install needs a compiler.
ignoredBuiltDependencies:
  - esbuild
  - fuse-native
  - koffi
