from fsjax._cli import main

main()
