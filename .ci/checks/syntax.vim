" Highlights the example specs with Vim itself, and reads a message through the error format.
set runtimepath^=editors/vim
filetype plugin on
syntax on

for spec in glob('specs/*.rec', 0, 1)
  execute 'edit' spec
  for [pattern, group] in [['^part', 'Statement'], ['^ *\zsplane\|^cylinder', 'Kind'], ['\zsfrom scan', 'Keyword'], ['^[^#]*\zs\<\%(on\|tangent\|parallel\|position\)(', 'Function']]
    call cursor(1, 1)
    call search(pattern)
    call assert_equal('recfit' . group, synIDattr(synID(line('.'), col('.'), 1), 'name'), spec)
  endfor
endfor

let &g:errorformat = &l:errorformat
cgetexpr system('recfit check --message-format short tests/messages/syntax.rec')
call assert_equal([3, 'e'], [getqflist()[0].lnum, getqflist()[0].type])

let recutils = tempname() . '.rec'
call writefile(['%rec: Book', '', 'Title: Flanges'], recutils)
execute 'edit' recutils
call assert_notequal('recfit', &filetype)

call writefile(empty(v:errors) ? ['vim: ok'] : v:errors, '/dev/stdout', 'a')
execute empty(v:errors) ? 'qall!' : 'cquit'
