// Each script runs with GNU tar and with bale-tar. What they print, their statuses and the files must be the same.
import { expect, test } from "vitest";
import { need, needFfi, needRoot } from "../../support/programs.js";
import { withBoth } from "./peer.js";

const TREE = "make d/a.c d/b.o d/sub/c.c e; ln -s a.c d/link; ln d/a.c d/same; stamp .;";
const PACKED = `${TREE} gnu --sort=name -cf a.tar d e; mkdir out;`;

const FOR_ANYONE = {
  "styles of options": `${TREE} try cbf 2 one.tar e; try --cre --file two.tar e --verbo; try e -cvfthree.tar
    TAPE=one.tar try -t
    TAR_OPTIONS="-v --exclude='*.c'" try -cf four.tar --sort=name d; try -cf five.tar -- e -v`,
  "mistakes on the command line": `${PACKED} try; try -cx; try --nope; try -y; try -cf; try --list=1; try cf
    try -cf x; try -b0
    try --record-size=100; try -H nope; try --sort=nope; try -zj; try -tf a -f b; try -cf x --occurrence e; try -rf - e
    try -cSH ustar e; try -xk --overwrite; try --checkpoint-action=nope; try --transform=s/a; try -cf b.tar e -C d`,
  "missing things": `${PACKED} try -tf nope; try -xf a.tar -C nope; try -tf a.tar nope 'e*'; try -cf b.tar nope e
    try -cf c.tar -T nope`,
  "a name given twice": `${TREE} try -cvvf a.tar --sort=name e e d d/b.o; try -chvvf b.tar --sort=name d`,
  "unsafe names when storing": `${TREE} cd d; try -cvf ../a.tar ../e "$PWD/b.o"; try -cPvf ../b.tar ../e
    try -tf ../b.tar`,
  patterns: `${PACKED} try -tf a.tar --wildcards '*.c'; try -tf a.tar --wildcards --no-wildcards-match-slash 'd/*.c'
    try -tf a.tar --no-anchored c.c; try -tf a.tar --ignore-case D/SUB; try -tf a.tar --no-recursion d
    try -tf a.tar --exclude=sub --show-omitted-dirs; try -tf a.tar -s e d; try -tRf a.tar --occurrence d/a.c`,
  "lists of names": String.raw`${TREE} printf '%s\n' e '' '-C d' --exclude=c.c sub '\141.c' -v >list
    try -cvf a.tar -T list
    printf 'e\0d/b.o\0' >zeros; try -cvf b.tar -T zeros; try -cvf c.tar --null -T - <zeros; echo '-T loop' >loop
    try -cf f.tar -T loop`,
  "tags and ignore files": `${TREE} make d/sub/TAG; echo '*.o' >d/.gitignore; stamp .
    for kind in '' -under -all; do try -cvf a$kind.tar --sort=name --exclude-tag$kind=TAG --exclude-vcs-ignores d
    done`,
  renaming: `${PACKED} try -tvf a.tar --strip-components=1 --show-transformed
    try -xvvf a.tar -C out --xform='s/^d/x\\/y/'
    mkdir top; try -xf a.tar -C top --one-top-level e`,
  "what is already there": `${PACKED} for policy in -k --skip-old-files --keep-newer-files --overwrite \
    -U --recursive-unlink --backup=t --suffix=.old; do
      mkdir -p o$policy/d o$policy/e; echo mine | tee o$policy/d/{a.c,link,extra} >/dev/null
      try -xvf a.tar -C o$policy $policy; done`,
  "symlinks that the user trusts": `${PACKED} for trust in --keep-directory-symlink -h -v; do
      mkdir -p o$trust/real; ln -s real o$trust/d; try -xf a.tar -C o$trust $trust; done
    make out/target; ln -s target out/e; try -xhf a.tar -C out --overwrite e`,
  "an archive of the directory itself": `make d/a d/s/b; gnu --sort=name -C d -cf a.tar .; umask 027
    for option in -U --recursive-unlink --one-top-level=top --no-same-permissions; do
      mkdir -m2755 o$option; echo mine >o$option/extra; try -xf a.tar -C o$option $option --no-same-permissions; done`,
  comparing: `${PACKED} try -df a.tar; echo x >>e; chmod 600 d/b.o; rm d/sub/c.c d/same; cp -p d/a.c d/same
    ln -sf e d/link; try -dvf a.tar`,
  "adding to an archive": `${PACKED} make f; try -rvf a.tar f; touch -d @1500000000 e d/sub/c.c; echo >d/new
    touch -d @9 d/new
    try -uvf a.tar --sort=name d e f; gnu -cf b.tar f; try -Af b.tar a.tar; try -rWvf c.tar e`,
  deleting: `${PACKED} try --delete -f a.tar d/sub nope; gnu -tf a.tar; $SUBJECT --delete -f - e <a.tar | gnu -t
    wc -c a.tar; rm a.tar`,
  labels: `${TREE} for format in gnu pax; do try -cvf $TMP/a -H $format -V 'Set 1' e; try -tf $TMP/a
    try --test-label -vf $TMP/a other
    try -xOf $TMP/a -V 'Set*'; try -tf $TMP/a -V other; done`,
  "removing what is stored": `${TREE} try -cf a.tar --sort=name --remove-files --exclude=b.o d e`,
  asking: `${TREE} printf 'y\\nn\\n' | try -cwf a.tar e d; echo y | try -xwOf a.tar`,
  checkpoints: `fill big 70000; make e; try -cvf a.tar --checkpoint=.1 big e; try -tf a.tar --checkpoint=1 --totals
    try -czf $TMP/a --checkpoint=3 --checkpoint-action='echo=%s %u %{r,w}T' \
      --checkpoint-action='exec=echo $TAR_CHECKPOINT' --checkpoint-action=totals big
    try -cf b.tar --checkpoint=4 --checkpoint-action='exec=(sleep 0.3; kill -USR1 $PPID) &' \
      --checkpoint-action=wait=USR1 big`,
  "a file that changes": `fill big 70000; try -cf $TMP/a --checkpoint=5 --checkpoint-action='exec=echo >>big' big
    try -cf $TMP/a --checkpoint=2 --checkpoint-action='exec=truncate -s 40000 big' big`,
  "piping to a command": String.raw`make $'odd\xff' e; gnu -cf a.tar odd* e
    try -xvf a.tar --to-command='cksum </dev/stdin
      echo "$TAR_FILENAME $TAR_MODE $TAR_SIZE $TAR_MTIME $TAR_UNAME" | od -c'`,
  damage: `${PACKED} fill text 3000; try -tf text; try -tf e; head -c 1024 a.tar >cut; try -tf cut
    cp a.tar bad; printf x | dd of=bad bs=1 seek=515 conv=notrunc status=none; try -tf bad
    cat a.tar a.tar | try -ti e`,
  "odd times": `make e; for time in -100 99999999999; do gnu -cf $TMP/a --mtime=@$time e; try -tvf $TMP/a
    try -cf b.tar -H ustar --mtime=@$time e; done
    gnu -cf a.tar --mtime=@-100 e; try -xf a.tar; TZ=EST5EDT try -tvf a.tar`,
  "pax options": `make ü "$(long 120)"
    for list in exthdr.name=%d/x/%f,exthdr.mtime=7 a=1,b=2,globexthdr.name=g%n,globexthdr.mtime=1; do
    try -cf $TMP/a --pax-option=delete=[ac]time,$list ü n*; cksum <$TMP/a; done; try -tvf $TMP/a --pax-option=uname:=x`,
  "a long sparse map": `for page in $(seq 1 2 60); do echo x | dd of=holes bs=4096 seek=$page conv=notrunc status=none
    done; stamp .
    try -cSf a.tar holes; for version in 0.0 0.1 1.0
    do $SUBJECT --posix --sparse-version=$version -c holes | gnu -xO | cksum; done`,
  "a script for the volumes": `fill big 30000; echo 4 >number
    try -cf v1 -L12 -b8 --volno-file=number -F 'echo $TAR_VOLUME $TAR_ARCHIVE; echo v$TAR_VOLUME >&$TAR_FD' big
    printf 'n v5\\nn v6\\n' | try -dMf v1; try -tvf v6; try -xf v6; try -cL10 -f w big
    cd $TMP; make e; try -cvL20 -V Set -f 1 -f 2 "$OLDPWD/big" e`,
};

const FOR_ROOT = {
  "owners and devices": `make a; mknod null c 1 3; chown 1:2 a; stamp .; echo '+1 someone:77' >$TMP/map
    try -cvvf a.tar --owner-map=$TMP/map --group=crew:9 a null; mkdir out; try -xf a.tar -C out`,
  "owners and modes where a directory hands down its own": `make a b c d e f; chmod 666 c d; chmod 4755 e; chown 1:2 f
    gnu -cf a.tar a b c d e f
    mkdir plain acl; mkdir -m2775 group; chgrp 2 group; setfacl -dm u:1:r,o::- acl
    for folder in plain group acl; do try -xf a.tar -C $folder; done; getfacl acl/*`,
  attributes: `make d/a; setfattr -n user.b -v 1 d/a; setfattr -n trusted.c -v 2 d/a; setfacl -m u:1:r d/a
    setfacl -dm g:2:r d
    try -cvvvf a.tar --xattrs --acls --pax-option=delete=[ac]time d
    for keep in --xattrs --acls '--xattrs-include=*'; do mkdir "o$keep"; try -xf a.tar -C "o$keep" "$keep"
    getfattr -Rdm- "o$keep"; done`,
  // GNU tar starts a remote shell only as root.
  "a remote archive": `${TREE} printf '#!/bin/sh\\necho "$@" >>log; exec /usr/sbin/rmt\\n' >rsh; chmod +x rsh
    export TAR_OPTIONS=--rsh-command=./rsh
    try -cf me@localhost:a.tar --sort=name d; try -rf localhost:a.tar e; try -tvnf localhost:a.tar
    try -tf localhost:nope`,
};

test.for(Object.entries(FOR_ANYONE))("%s", ([name, script], context) => {
  // Without it, holes are found by reading, which finds more of them than GNU tar does.
  if (name === "a long sparse map") needFfi(context);
  need(context, "tar");
  const { gnu, bale } = withBoth(script);
  expect(gnu.stdout).toContain("status");
  expect(bale).toEqual(gnu);
});

test.for(Object.entries(FOR_ROOT))("%s, as root", ([, script], context) => {
  if (/setfattr|setfacl/.test(script)) needFfi(context);
  needRoot(context);
  need(context, "tar", "rmt", "setfattr", "setfacl");
  const { gnu, bale } = withBoth(script);
  expect(gnu.stdout).toContain("status 0");
  expect(bale).toEqual(gnu);
});
