"""Signing in and out."""

from fastapi import APIRouter, Request, Response

from ilmt_services.web import access
from ilmt_services.web.context import Served
from ilmt_services.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/login")
def login(request: Request) -> Response:
    return render(request, "login.html")


@router.post("/login")
def sign_in(request: Request, service: Served) -> Response:
    """The guard has checked the token, as for every write."""
    response = Response(status_code=204)
    cookie, secure = access.new_cookie(service.settings.web), request.url.scheme == "https"
    response.set_cookie(access.COOKIE, cookie, access.SIGN_IN_S, secure=secure, httponly=True)
    return response


@router.post("/logout")
def sign_out() -> Response:
    response = Response(status_code=204)
    response.delete_cookie(access.COOKIE, httponly=True)
    return response
