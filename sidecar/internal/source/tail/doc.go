// Package tail follows log files through rotation, truncation, compression and
// restarts. It delivers each line once, and each log's older files first.
//
// Neither a name nor an inode identifies what has been read, since names pass
// from file to file, inodes are reused and contents are copied. So the tailer
// keeps a position for each content: an offset, an inode, and hashes of the first
// bytes and of the bytes just before the offset. The ledger stores the positions.
//
// The tailer works in steps (tailer.go). A step measures the open files and reads
// from them. It begins with a search once a second, and whenever something has
// moved. A search is made of looks, each of which lists the paths once. File system
// events (waker.go) only bring the next step forward.
//
// # The life of a file
//
// Found (match.go, search.go). A look opens each matching file that is not open yet. The
// first look also finds, by inode, files that were renamed out of the paths while
// the process was down. The file's name says which log it is part of (logs.go).
//
// Pending (admit.go). The file is open but has no position. It stays pending
// while it is empty, while it is a compressed file that is still being written, and
// while it seems to be a copy of a file that is being read.
//
// Recognised or new (recognise.go, likeness.go). A pending file with content is a
// candidate. If it holds the content of a known position, it takes over that
// position and its log. Otherwise it gets a new position at offset 0. Either way
// it is admitted.
//
// Placed (order.go). The file is put among its log's files, oldest first, by its
// name. A rotation during a look can hide an older file, so it is not read until
// a further look has found no change in it or in anything older, or until
// maxWaitSearches searches have passed. Numbered files whose records overlap in
// time become logs of their own (overlap.go).
//
// Read (logs.go, read.go). The tailer tells the sink which logs are behind, and
// reads a chunk at a time from those that the sink wants. The position moves only
// when the sink takes the chunk. A last line without a newline counts once it is
// known or taken to be whole (lastline.go). If it then goes on, the rest is left out.
//
// Rotated, truncated or compressed (refresh.go). A renamed or deleted file stays
// open, in the same log, and is still read. Once it has been quiet for settleTime,
// its last line counts, whole or not. A truncated file gives up its position and is
// pending again, and a copy of the old content can take that position over. A
// compressed file is found like any other, and takes over its original's position.
//
// Closed. A file that no path leads to is closed when it has been read to its end
// and has been quiet, for settleTime if it was deleted and for lingerTime if not.
// A file that cannot be read is closed at once, and the next search finds it again.
//
// Remembered (ledger.go). A position without an open file is called retired. It is
// kept in case its content turns up again. After a restart, every position is
// retired until its file is recognised.
//
// Forgotten. A retired position is dropped after keepRetired, after keepDisplaced
// if its content has left its inode, or when there are more than maxRetired.
// Content that turns up later than that is read as new.
//
// # Descriptors and zeros
//
// An open file need not hold a descriptor (descriptors.go). All tailers share a
// pool of them, and when it is full the idlest file gives up its own. That file is
// measured by its path, and opened again to be read. If the path no longer leads to
// it, its position is retired and its content is recognised as after a restart.
//
// A file's size leaves out the zeros at its end (zeros.go), so they are never read
// or hashed, and filling them in looks like any other growth.
//
// # Parquet
//
// A Parquet file is treated like a compressed one, whose content has one line for
// each row (table.go). It is pending until it has its footer. The code calls both
// kinds packed (packed.go), since their content is not their bytes on disk.
//
// # Where lines are lost
//
// Lines are lost if their file is truncated before they were read, or is removed
// while it has no descriptor, and no copy of it matches the paths.
package tail
