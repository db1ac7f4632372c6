import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempFolder } from "./cleanup.ts";
import { seededBytes } from "./data.ts";
import { shell } from "./run.ts";

const SCRIPT = String.raw`
umask 022
repeat() { printf "$1%.0s" $(seq "$2"); }
mkdir -p plain/folder/inner plain/empty rich
cd plain
echo hello > hello.txt; : > nothing; seq 20000 > folder/numbers; echo 'echo hi' > folder/inner/script
echo space > 'with space'; echo accent > 'größe ✓'
ln hello.txt folder/hard; ln hello.txt folder/inner/harder
ln -s hello.txt link; ln -s ../missing folder/dangling; ln -s /nowhere/at/all absolute
chmod 755 folder/inner/script; chmod 400 nothing; chmod 750 folder; chmod 1777 empty
cd ../rich
long=$(repeat a 90)/$(repeat b 120)/$(repeat c 200)
mkdir -p "$long"; echo long > "$long/$(repeat d 255)"; echo exact > "$(repeat e 95)"
ln "$long/$(repeat d 255)" zz-hard-long; ln -s "$long" link-long
echo latin > $'caf\xe9'; ln -s $'caf\xe9' $'link\xfe'; echo controls > $'new\nline\e[31m'
echo old > old; echo older > older; echo future > future; echo fraction > fraction; echo set-id > set-id
mkfifo fifo
truncate -s 1M all-hole; truncate -s 3000001 sparse
for block in $(seq 3 20 700); do echo "at $block" | dd of=sparse bs=4096 seek="$block" conv=notrunc status=none; done
truncate -s 100000 ends-in-data; echo end >> ends-in-data
if [ "$(id -u)" = 0 ]; then
  chown 3000000:4000000 old || true; chown 1234:5678 fraction || true
  echo locked > locked; chmod 0 locked; mknod device c 1 3 || true
fi
chmod 6755 set-id
cd ..
find . -exec touch -h -d @1600000000 {} +
touch -d @-86400 rich/old; touch -d @-1000000000.25 rich/older; touch -d @4200000000 rich/future
touch -d @1500000000.123456789 rich/fraction
`;

/** A folder with `plain`, which every format can hold, and `rich`, with the names, times and kinds that few can. */
export async function makeSourceTree(): Promise<string> {
  const folder = tempFolder();
  mkdirSync(join(folder, "plain"));
  writeFileSync(join(folder, "plain", "random.bin"), seededBytes(200_001));
  await shell(SCRIPT, { cwd: folder });
  return folder;
}
