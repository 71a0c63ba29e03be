" GNU recutils uses .rec too. Its files have %rec: descriptors, or fields and no calls or declarations.
function! s:Detect() abort
  let l:head = getline(1, 60)
  let l:ours = match(l:head, '^\s*\%(\k\+\s\+\k\+.*\%(\<from\>\|=\)\|\%(\k\+:\s*\)\=\k\+(\)') >= 0
  if match(l:head, '^%\a\+:') < 0 && (l:ours || match(l:head, '^\k\+: ') < 0)
    set filetype=recfit
  endif
endfunction

autocmd BufNewFile,BufRead *.rec call s:Detect()
