"""Signing in and out."""

import re
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from ilmt_services.web import access
from ilmt_services.web.context import Served
from ilmt_services.web.rendering import render

router = APIRouter(include_in_schema=False)

_OWN_PAGE = re.compile(r"/(?!login)([a-z][!-~]*|\?[!-~]*)")


@router.get("/login")
def login(
    request: Request, service: Served, wanted: Annotated[str, Query(alias="next")] = "/"
) -> Response:
    """Show the form, or lead someone who is signed in on to the page that they wanted."""
    if not access.is_signed_in(request, service.settings.web):
        return render(request, "login.html")
    return RedirectResponse(wanted if _OWN_PAGE.fullmatch(wanted) else "/")


@router.post("/login")
def sign_in(request: Request, service: Served) -> Response:
    """Give the browser its cookie. The guard has checked the token, as for every write."""
    response = Response(status_code=204)
    cookie, secure = access.new_cookie(service.settings.web), request.url.scheme == "https"
    response.set_cookie(access.COOKIE, cookie, access.SIGN_IN_S, secure=secure, httponly=True)
    return response


@router.post("/logout")
def sign_out() -> Response:
    response = Response(status_code=204)
    response.delete_cookie(access.COOKIE, httponly=True)
    return response
