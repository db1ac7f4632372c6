import { describe, expect, it } from "vitest";
import { parseMountOptions } from "../src/options.ts";

describe("mount options", () => {
  it("always mounts read-only, without devices or set-id programs", () => {
    expect(parseMountOptions([]).system).toEqual(["ro", "nodev", "nosuid"]);
  });

  it("hands on what is the system's, and keeps what is ours", () => {
    expect(parseMountOptions(["noexec, uid=7,,ro", "gid=8,umask=027,fsname=a=b,kernel_cache,auto_unmount"])).toEqual({
      system: ["ro", "nodev", "nosuid", "noexec"],
      ownership: { uid: 7, gid: 8, umask: 0o27 },
      source: "a=b",
      autoUnmount: true,
      openToAll: false,
    });
  });

  it("knows when every user could read everything", () => {
    expect(parseMountOptions(["allow_other"]).openToAll).toBe(true);
    expect(parseMountOptions(["allow_other", "default_permissions"]).openToAll).toBe(false);
  });

  it.each(["rw", "suid", "dev", "bind", "remount", "fd=0", "allow_root", "uid=", "uid=-1", "gid=x", "umask=8"])(
    "refuses %s",
    (option) => expect(() => parseMountOptions([option])).toThrow(`the mount option "${option}"`),
  );
});
