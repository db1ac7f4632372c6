packages:
  - packages/*
  - plugins/*
  - apps/*
  - bench
  - standalone

# These ship prebuilt binaries, so no install needs a compiler.
ignoredBuiltDependencies:
  - esbuild
  - fuse-native
  - koffi
  - node-liblzma

# Tests everywhere use the testkit. It is hoisted rather than listed in the root package, which npm must be able to install.
publicHoistPattern:
  - "@stowage/testkit"
