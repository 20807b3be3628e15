project(
  'armakit', 'c', 'cython',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=c11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
checked = get_option('checked')
gnu_like = cc.get_argument_syntax() == 'gcc'

bounds = checked ? 'True' : 'False'
cython_args = [
  '-3',
  '-X', 'boundscheck=' + bounds,
  '-X', 'initializedcheck=' + bounds,
  '-X', 'wraparound=False',
  '-X', 'cdivision=True',
  '-X', 'cpow=True',
]

c_args = ['-DCHECKED_BUILD=@0@'.format(checked.to_int())]
if gnu_like
  # Double-double arithmetic depends on every rounding, so nothing may be fused or reordered.
  c_args += ['-ffp-contract=off', '-fno-fast-math', '-fno-math-errno']
  c_args += ['-DCYTHON_INLINE=inline __attribute__((always_inline))']
endif
if gnu_like and host_machine.cpu_family() == 'x86_64'
  # GCC 12 can move a value through an MMX register and leave the x87 unit unusable,
  # after which the caller's long doubles, and some BLAS routines, give NaN.
  c_args += ['-mno-mmx']
endif

# A module may use only part of a file that it includes.
sharing = gnu_like ? ['-Wno-unused-function'] : []

# Each kernel is built once for each instruction set; armakit._backend chooses at import.
variants = {'': []}
if gnu_like and host_machine.cpu_family() == 'x86_64' and host_machine.system() != 'windows'
  avx2 = ['-mavx2', '-mfma']
  avx512 = avx2 + ['-mavx512f', '-mavx512dq', '-mavx512vl']
  if cc.has_multi_arguments(avx2)
    variants += {'_avx2': avx2}
  endif
  if cc.has_multi_arguments(avx512)
    variants += {'_avx512': avx512}
  endif
endif

foreach kernel : ['_kalman', '_statespace']
  foreach suffix, flags : variants
    py.extension_module(
      kernel + suffix,
      'src' / kernel + '.pyx',
      cython_args: cython_args + ['--module-name', 'armakit.' + kernel + suffix],
      c_args: c_args + flags + (kernel == '_kalman' ? [] : sharing),
      include_directories: 'src',
      dependencies: cc.find_library('m', required: false),
      subdir: 'armakit',
      install: true,
    )
  endforeach
endforeach

# These gain nothing from wider vectors.
foreach name : ['_sequences', '_frontal', '_rows']
  py.extension_module(
    name,
    'src' / name + '.pyx',
    cython_args: cython_args + ['--module-name', 'armakit.' + name],
    c_args: c_args + sharing,
    include_directories: 'src',
    dependencies: cc.find_library('m', required: false),
    subdir: 'armakit',
    install: true,
  )
endforeach

py.extension_module(
  '_constructor',
  'src/_constructor.pyx',
  cython_args: cython_args + ['--module-name', 'armakit._constructor'],
  subdir: 'armakit',
  install: true,
)

install_subdir('src/armakit', install_dir: py.get_install_dir(), exclude_directories: '__pycache__')
install_subdir(
  'verify',
  install_dir: py.get_install_dir() / 'armakit',
  exclude_directories: '__pycache__',
)
